import { hash } from 'node:crypto';

/** Stands for a tenant where its name may not be stored. As JSON, lone surrogates stay distinct. */
export function hashOfTenant(tenant: string): string {
  return hash('sha256', JSON.stringify(tenant), 'base64url');
}
