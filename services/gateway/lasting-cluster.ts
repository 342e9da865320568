import type { Scenario } from '../../core/scenario.ts';
import type { ClusterPlan } from '../client/cluster-plan.ts';
import { LiveCluster } from '../client/live-cluster.ts';
import { within } from '../waiting.ts';
import { Admission } from './admission.ts';
import type { Registrar } from './identity.ts';
import { ObjectClient } from './object-client.ts';
import { Roster } from './roster.ts';
import { Scrubber } from './scrubber.ts';

/** Long enough for new nodes to catch up with a few objects, which spares the first requests a 503. */
const FIRST_PASS_WAIT_MS = 500;

/** All of a gateway that lies beneath HTTP. */
export class LastingCluster {
  readonly cluster: LiveCluster;
  readonly roster: Roster;
  readonly admission: Admission;
  readonly client: ObjectClient;
  readonly scrubber: Scrubber;

  constructor(scenario: Scenario, given: ClusterPlan, registrar?: Registrar) {
    const plan = { ...given, setup: { ...given.setup, checksLabels: true } };
    this.cluster = new LiveCluster(scenario, plan);
    this.roster = new Roster(scenario, this.cluster);
    this.admission = new Admission(this.roster, plan, registrar);
    this.client = new ObjectClient(this.roster);
    this.scrubber = new Scrubber(this.roster, this.client);
  }

  /** For when the nodes have had their time to connect. Throws, with nothing written, if their data is not this cluster's. */
  async open(): Promise<void> {
    const { cluster, roster, scrubber } = this;
    await this.admission.open();
    roster.onAdmitted = () => scrubber.request();
    // A node may have returned while no gateway was running.
    const firstPass = scrubber.request();
    const isAnyBehind = roster.isCaughtUp.some((isCaughtUp, node) => !isCaughtUp && cluster.isUp(node));
    if (isAnyBehind) await within(FIRST_PASS_WAIT_MS, firstPass).catch(() => {});
  }

  close(): void {
    this.admission.close();
    this.cluster.close();
  }
}
