// The names of key types.

const KNOWN_TYPE =
  /(?:sk-)?(?:ssh-(?:ed25519|ed448|rsa|dss)|ecdsa-sha2-nistp\d{3})(?:-cert-v0\d)?(?:@openssh\.com)?/;
/**
 * A type that a later OpenSSH adds: any hyphenated word before a key's base64, unless it ends in a
 * known type, as a comment does when two files run together.
 */
const LATER_TYPE = new RegExp(
  String.raw`(?<![\w@.-])[a-z0-9]{1,20}-[\w@.-]{1,60}(?=\s{1,8}AAAA)(?<!${KNOWN_TYPE.source})`,
);

/** Matches the name of any key type, also of those that we refuse. */
export const KEY_TYPE = new RegExp(`(?:${LATER_TYPE.source}|${KNOWN_TYPE.source})`);
