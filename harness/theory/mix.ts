import type { Operation } from '../../core/scenario.ts';
import type { Prediction } from '../result/types.ts';

type Kind = Prediction['kind'];

/**
 * One model's means over all requests, weighted by rate. An exact figure serves as any kind. Where one operation has
 * no figure, counting it as instant still bounds the mean from below, and that entry is also what stops
 * `bestPrediction` from taking the other operation for the whole.
 */
export function mixOperations(ofModel: Prediction[], ratesPerSecond: Record<Operation, number>): Prediction[] {
  const meanOf = (op: Operation, kind: Kind): number | undefined => {
    const ofOperation = ofModel.filter((prediction) => prediction.op === op);
    if (ofOperation.length === 0) return kind === 'lower' ? 0 : undefined;
    return ofOperation.find((prediction) => prediction.kind === kind || prediction.kind === 'exact')?.mean;
  };
  const hasBoth = ofModel.some(({ op }) => op !== ofModel[0].op);
  const isExact = ofModel.every(({ kind }) => kind === 'exact');
  const kinds: Kind[] = hasBoth && isExact ? ['exact'] : ['approximation', 'lower', 'upper'];
  return (ofModel.length > 0 ? kinds : []).flatMap((kind) => {
    const [read, write] = [meanOf('read', kind), meanOf('write', kind)];
    if (read === undefined || write === undefined) return [];
    const meanInSystem = ratesPerSecond.read * read + ratesPerSecond.write * write;
    const mean = meanInSystem / (ratesPerSecond.read + ratesPerSecond.write);
    return [{ model: ofModel[0].model, op: 'all', kind, mean, meanInSystem }];
  });
}
