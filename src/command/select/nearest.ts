/** The name that is fewest edits away, with that count. Two letters that have changed places are one edit. */
export function nearest(typed: string, names: readonly string[]): { readonly name: string; readonly edits: number } {
  return names
    .map((name) => ({ name, edits: editsBetween(typed.toLowerCase().slice(0, 200), name.toLowerCase().slice(0, 200)) }))
    .reduce((best, other) => (other.edits < best.edits ? other : best));
}

function editsBetween(one: string, other: string): number {
  const rows = [Array.from({ length: other.length + 1 }, (_, column) => column)];
  const at = (row: number, column: number): number => rows[row]?.[column] ?? Number.POSITIVE_INFINITY;
  for (let row = 1; row <= one.length; row++) {
    const edits = [row];
    rows.push(edits);
    for (let column = 1; column <= other.length; column++) {
      const isSwap = one[row - 1] === other[column - 2] && one[row - 2] === other[column - 1];
      const replaced = at(row - 1, column - 1) + Number(one[row - 1] !== other[column - 1]);
      const swapped = isSwap ? at(row - 2, column - 2) + 1 : replaced;
      edits.push(Math.min(at(row - 1, column) + 1, at(row, column - 1) + 1, replaced, swapped));
    }
  }
  return at(one.length, other.length);
}
