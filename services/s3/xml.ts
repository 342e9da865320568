// S3's documents are flat and regular, and kofn wants a few elements of each.

const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const LAST_CODE_POINT = 0x10ffff;

/** What each such element holds, as it is spelt. */
export function elementsIn(xml: string, name: string): string[] {
  return [...xml.matchAll(new RegExp(`<(${name})>(.*?)</\\1>`, 'gs'))].map(([, , content]) => content);
}

/** The text of the first such element. It may hold any character, so it is not for messages. */
export function valueIn(xml: string, name: string): string | undefined {
  return new RegExp(`<${name}>([^<]*)</${name}>`)
    .exec(xml)?.[1]
    .replace(/&(?:#(\d+|x[\da-fA-F]+)|(amp|lt|gt|quot|apos));/g, (_, code?: string, word?: string) =>
      word ? ENTITIES[word] : String.fromCodePoint(Math.min(LAST_CODE_POINT, Number(`0${code}`))),
    );
}

export function asElement(name: string, text: string): string {
  return `<${name}>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</${name}>`;
}
