import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { passwordHashPattern } from '../config/users.js';

/** scrypt's N is 2 to this power: 32 MB and about a tenth of a second. */
const defaultCost = 15;

function derive(password: string, salt: Buffer, cost: number): Promise<Buffer> {
  return new Promise((resolve, reject) =>
    scrypt(password.normalize('NFC'), salt, 32, { N: 2 ** cost, maxmem: 2 ** 28 }, (error, key) =>
      error ? reject(error) : resolve(key),
    ),
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16);
  const key = await derive(password, salt, defaultCost);
  return ['scrypt', defaultCost, salt.toString('base64url'), key.toString('base64url')].join('$');
}

/** Takes as long without a hash as with one, so that timing does not tell which users exist. */
export async function verifyPassword(password: string, hash = ''): Promise<boolean> {
  const [, cost = defaultCost, salt = '', expected] = passwordHashPattern.exec(hash) ?? [];
  const key = await derive(password, Buffer.from(salt, 'base64url'), Number(cost));
  return expected !== undefined && timingSafeEqual(key, Buffer.from(expected, 'base64url'));
}
