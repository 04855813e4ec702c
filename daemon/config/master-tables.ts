import type { Address } from '../../protocol/link.ts';
import type { UnicastMasterTable } from '../../protocol/settings.ts';
import { BadValue, type Findings, quote, suggest } from '../../text/findings.ts';
import type { Entry, Section } from './sections.ts';
import { addressOf, anyAddress, INT32_MAX, integer, logInterval, parseValue } from './value-types.ts';

const KEYWORDS = ['table_id', 'logQueryInterval', 'peer_address', 'UDPv4', 'UDPv6', 'L2'] as const;
type Keyword = (typeof KEYWORDS)[number];

interface Table {
  addresses: Address[];
  logQueryInterval: number;
  peerAddress?: Address;
}

/** Reads `[unicast_master_table]` sections. Each `table_id` line starts a table. */
export function readMasterTables(sections: readonly Section[], findings: Findings): Map<number, UnicastMasterTable> {
  const tables = new Map<number, Table>();
  for (const section of sections) {
    let table: Table | undefined;
    for (const entry of section.entries) {
      findings.attempt(entry.place, () => {
        const keyword = keywordOf(entry);
        if (keyword !== 'table_id') return addLine(table, keyword, entry.text);
        table = { addresses: [], logQueryInterval: 0 };
        register(tables, parseValue(keyword, integer(1, INT32_MAX), entry.text), table);
      });
    }
  }
  return tables;
}

function register(tables: Map<number, Table>, id: number, table: Table): void {
  if (tables.has(id)) throw new BadValue(`there is already a table with table_id ${id}`);
  tables.set(id, table);
}

function addLine(table: Table | undefined, keyword: Exclude<Keyword, 'table_id'>, text: string): void {
  if (table === undefined) throw new BadValue('a [unicast_master_table] must start with its table_id');
  if (keyword === 'logQueryInterval') {
    table.logQueryInterval = parseValue(keyword, logInterval, text);
  } else if (keyword === 'peer_address') {
    table.peerAddress = parseValue(keyword, anyAddress, text);
  } else {
    const address = parseValue(keyword, addressOf(keyword), text);
    if (!table.addresses.includes(address)) table.addresses.push(address);
  }
}

function keywordOf({ name }: Entry): Keyword {
  const keyword = KEYWORDS.find((each) => each.toLowerCase() === name.toLowerCase());
  if (keyword !== undefined) return keyword;
  throw new BadValue(`${quote(name)} has no place in a [unicast_master_table]${suggest(name, KEYWORDS)}`);
}
