// What a registry's 401 asks for, reduced to what a read-only client needs.
import type { Hosts } from '../hosts.ts';
import type { Reply } from '../http/call.ts';
import { referredUrl } from '../http/redirects.ts';
import { parseChallenges } from './challenge.ts';

export interface BearerDemand {
  readonly scheme: 'bearer';
  readonly realm: string;
  readonly service?: string;
  readonly scopes: readonly string[];
}

export type Demand = BearerDemand | { readonly scheme: 'basic' } | { readonly scheme: 'none' };

export const NO_DEMAND: Demand = { scheme: 'none' };

const MOST_SCOPES = 8;

export function demandOf(reply: Reply, path: string, hosts: Hosts): Demand {
  const challenges = reply.challenges.flatMap(parseChallenges);
  const bearer = challenges.find(({ scheme, parameters }) => scheme === 'bearer' && parameters.get('realm'));
  if (!bearer) return challenges.some(({ scheme }) => scheme === 'basic') ? { scheme: 'basic' } : NO_DEMAND;
  const { parameters } = bearer;
  const asked = (parameters.get('scope') ?? '').split(' ').filter(Boolean).slice(0, MOST_SCOPES);
  const readOnly = asked.map((scope) => scope.replace(/^(repository:.+):[^:]*$/, '$1:pull'));
  return {
    scheme: 'bearer',
    realm: referredUrl(parameters.get('realm') ?? '', reply.url, hosts).href,
    service: parameters.get('service'),
    scopes: withPullScope(readOnly, path),
  };
}

/** What another repository on the same host will probably ask for. */
export function guessFrom(demand: Demand, path: string): Demand {
  if (demand.scheme !== 'bearer') return demand;
  const general = demand.scopes.filter((scope) => !scope.startsWith('repository:'));
  return { ...demand, scopes: withPullScope(general, path) };
}

export const sameDemand = (a: Demand, b: Demand): boolean => JSON.stringify(a) === JSON.stringify(b);

function withPullScope(scopes: readonly string[], path: string): string[] {
  return [...new Set([...scopes, `repository:${path}:pull`])].sort();
}
