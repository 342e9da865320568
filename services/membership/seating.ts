import { compareText, type Member } from './member.ts';

/** In order of id, so that the same hosts get the same seats again even if Redis has lost the list. */
export function firstSeating(members: Member[], count: number): Member[] {
  return members.toSorted((a, b) => compareText(a.id, b.id) || compareText(a.address, b.address)).slice(0, count);
}

const CLAIMS: ((seat: Member, member: Member, members: Member[]) => boolean)[] = [
  (seat, member) => seat.id === member.id && seat.address === member.address,
  // The data has moved to another address.
  (seat, member) => seat.id === member.id,
  // A new, empty host stands in for one that is gone.
  (seat, member) => seat.address === member.address,
  // Where another seat's host has taken that address, any new host stands in.
  (seat, _member, members) => members.some(({ address }) => address === seat.address),
];

/** Who holds each seat now. A seat that nobody claims is kept for its last holder. */
export function reseat(seats: Member[], members: Member[]): Member[] {
  const holders: (Member | undefined)[] = seats.map(() => undefined);
  for (const claims of CLAIMS) {
    seats.forEach((seat, index) => {
      holders[index] ??= members.find((member) => claims(seat, member, members) && !holders.includes(member));
    });
  }
  return seats.map((seat, index) => holders[index] ?? seat);
}
