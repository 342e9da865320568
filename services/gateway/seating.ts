// Whether the hosts are in the order in which they hold the nodes.
import type { Holding, HostHoldings } from '../wire/protocol.ts';

/** What a host that is in reach says. */
export interface HostReport extends HostHoldings {
  address: string;
  /** Those that the gateway wants of it. */
  nodes: number[];
}

/** Pieces without a label, on a host that has labels, are what some start in the wrong order left there. */
function heldBy({ held }: HostReport): Holding[] {
  return held.some(({ label }) => label !== null) ? held.filter(({ label }) => label !== null) : held;
}

function isSameStore(one: Holding, other: Holding): boolean {
  return one.node === other.node && (!one.label || !other.label || one.label.store === other.label.store);
}

/** The nodes that this host holds and that are looked for elsewhere. Hosts that share a folder or a Redis all see all. */
function strayNodesOf(host: HostReport, hosts: HostReport[], nodeCount: number): number[] {
  const served = host.serving.filter((node) => !host.nodes.includes(node));
  if (served.length > 0) return served;
  const held = heldBy(host);
  const holdsOthersInstead = held.length <= host.nodes.length && !held.some(({ node }) => host.nodes.includes(node));
  return held
    .filter((holding) => {
      if (holding.node >= nodeCount) return holdsOthersInstead && holding.label !== null;
      const wanted = hosts.find(({ nodes }) => nodes.includes(holding.node));
      return wanted ? !wanted.held.some((other) => isSameStore(holding, other)) : holdsOthersInstead;
    })
    .map(({ node }) => node);
}

/** For each host that is out of place, why. `addresses` are by node. */
export function misplacedHosts(hosts: HostReport[], addresses: string[]): Map<HostReport, string> {
  const strays = new Map(hosts.map((host) => [host, strayNodesOf(host, hosts, addresses.length)]));
  const misplaced = [...strays].filter(([, nodes]) => nodes.length > 0);
  const order = orderFor(misplaced, [...new Set(addresses)]);
  const advice = order
    ? `Open the data with --hosts ${order}.`
    : 'Give --hosts and cluster.processes as they were, or empty a host whose data is an old copy.';
  const reasons = misplaced.map(([host, held]): [HostReport, string] => [
    host,
    `The host at ${host.address} holds node ${held.join(', ')}, but is in the place of node ${host.nodes.join(', ')}. ${advice}`,
  ]);
  return new Map([...reasons, ...hosts.flatMap((host) => asSecondName(host, hosts))]);
}

/** One process under two names would hold pieces that are meant to fail apart. What it holds already must still open. */
function asSecondName(host: HostReport, hosts: HostReport[]): [HostReport, string][] {
  const twin = hosts.find((other) => other !== host && host.process !== undefined && other.process === host.process);
  if (twin === undefined || host.held.some(({ node }) => host.nodes.includes(node))) return [];
  const advice = 'Name each once. To put several nodes on a host, set cluster.processes.';
  return [[host, `${host.address} and ${twin.address} are the same node process. ${advice}`]];
}

/** Each misplaced host goes to the place of its nodes, and those that it turns out fill the gaps. */
function orderFor(misplaced: [HostReport, number[]][], given: string[]): string | null {
  const order: (string | undefined)[] = given.map(() => undefined);
  for (const [{ address }, nodes] of misplaced) {
    const place = nodes[0] % given.length;
    if (order[place] !== undefined || nodes.some((node) => node % given.length !== place)) return null;
    order[place] = address;
  }
  given.forEach((address, place) => {
    if (!order.includes(address)) order[place] ??= address;
  });
  const spare = given.filter((address) => !order.includes(address));
  return order.map((address) => address ?? spare.shift()).join();
}
