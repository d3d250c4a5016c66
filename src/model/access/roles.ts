export const ROLES = ['client', 'approver', 'auditor', 'admin'] as const;

export type Role = (typeof ROLES)[number];
