import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Imports run one way; docs/architecture.md has the picture. */
function forbidImports(folders, regex) {
  return {
    files: folders.map((folder) => `${folder}/**/*.ts`),
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex }] }] },
  };
}

export default defineConfig(
  { ignores: ['dist', '.cache'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { process: 'readonly', console: 'readonly' } },
    // Consoles speak in control characters.
    rules: { 'no-control-regex': 'off' },
  },
  {
    files: ['**/*.ts'],
    ignores: ['test/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  forbidImports(['client'], '\\.\\./(shell/(?!protocol\\.ts)|adduser/|units/)'),
  forbidImports(['shell'], '\\.\\./(client|adduser)/'),
  forbidImports(['process', 'text'], '\\.\\./(client|shell|adduser|units)/'),
);
