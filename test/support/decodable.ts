/** Whether one group's pieces rebuild the object, by each code's definition and apart from `Layout`. */
export function canDecode({ code, n, k }, has) {
  const pieces = Array.from({ length: n }, (_, piece) => piece).filter((piece) => has(piece));
  return new Set(pieces.map((piece) => (code === 'mds' ? piece : Math.floor((piece * k) / n)))).size >= k;
}
