// A module of its own, so that the libraries load only where a proxy applies.
import type { Agent, AgentOptions } from 'node:http';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';

export function createProxyAgent(secure: boolean, proxy: URL, options: AgentOptions & { signal: AbortSignal }): Agent {
  return secure ? new HttpsProxyAgent(proxy, options) : new HttpProxyAgent(proxy, options);
}
