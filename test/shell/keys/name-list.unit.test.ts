import { expect, test } from 'vitest';
import { readNameList } from '../../../shell/keys/name-list.ts';

const USERS = ['ann', 'ben', 'a@uni.example', 'b@uni.example'];
const namesIn = async (text: string) =>
  (await readNameList(text, (name) => USERS.includes(name))).names;

test.each([
  'ann\nben',
  '# the exam\n\n ann \nben # late\n',
  'ann, ben\n',
  'ann ben',
  '"ann";\n"ben";\n',
  'Exam on Monday\nUsername\nann\nben\n',
  'sep=;\nNo.;Full name;Login\n1;"Novak; Ann";ann\n2;Ben Smith;ben\n;;\n',
  'Ann Novak\tann\t7\nBen Smith\tben\t9\n',
])('%j names ann and ben', async (text) => {
  expect(await namesIn(text)).toEqual(['ann', 'ben']);
});

test.each([
  '"Novak, Ann" <a@uni.example>; Ben Smith <b@uni.example>',
  'a@uni.example, Ben <b@uni.example>\n',
  'Name,E-mail\nAnn,a@uni.example\nBen,Ben <b@uni.example>\n',
])('%j names two addresses', async (text) => {
  expect(await namesIn(text)).toEqual(['a@uni.example', 'b@uni.example']);
});

test('a misspelt name is not taken for a heading or another column', async () => {
  expect(await namesIn('anm\nben\n')).toEqual(['anm', 'ben']);
  expect(await namesIn('student7\nstudent.x\nben\n')).toHaveLength(3);
  expect(await namesIn('student@uni.example\nben\n')).toHaveLength(2);
  expect(await namesIn('ann,bem\n')).toEqual(['ann', 'bem']);
  await expect(namesIn('Name,Login\nAnn,ann\nBen,\n')).rejects.toThrow('row 3');
});
