// A task's payload as JSON, text or hex.

/** A browser would take seconds to lay out a payload of 4 MB. */
export const MAX_SHOWN_BYTES = 65536;

const MAX_INDENT = 40;

export function bytesOf(task) {
  if (task.payload_base64 === undefined) return new TextEncoder().encode(task.payload);
  const binary = atob(task.payload_base64);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}

export function preview(task) {
  if (task.payload_base64 === undefined) return task.payload.slice(0, 200);
  const bytes = bytesOf({ payload_base64: task.payload_base64.slice(0, 32) });
  return `0x${Array.from(bytes, hexOf).join('')}${task.payload_base64.length > 32 ? '…' : ''}`;
}

export function isJson(task) {
  try {
    JSON.parse(task.payload);
    return true;
  } catch {
    return false;
  }
}

export const asText = (bytes) => new TextDecoder().decode(bytes.subarray(0, MAX_SHOWN_BYTES));

/** Only moves white space, because parsing would round large numbers and drop repeated keys. */
export function asJson(bytes) {
  let depth = 0;
  const line = () => '\n' + '  '.repeat(Math.min(depth, MAX_INDENT));
  const tokens = /"(?:[^"\\]|\\.)*"?|\{\s*\}|\[\s*\]|[{}[\],:]|\s+/g;
  return asText(bytes).replace(tokens, (token) => {
    if (token === '{' || token === '[') {
      depth++;
      return token + line();
    } else if (token === '}' || token === ']') {
      depth--;
      return line() + token;
    } else if (token === ',' || token === ':') {
      return token + (token === ',' ? line() : ' ');
    }
    return token.startsWith('"') ? token : token.replace(/\s/g, '');
  });
}

export function asHex(bytes) {
  const lines = [];
  for (let at = 0; at < Math.min(bytes.length, MAX_SHOWN_BYTES); at += 16) {
    const row = Array.from(bytes.subarray(at, at + 16));
    const letters = row.map((byte) => (byte > 31 && byte < 127 ? String.fromCharCode(byte) : '.'));
    const offset = at.toString(16).padStart(6, '0');
    lines.push(`${offset}  ${row.map(hexOf).join(' ').padEnd(47)}  ${letters.join('')}`);
  }
  return lines.join('\n');
}

const hexOf = (byte) => byte.toString(16).padStart(2, '0');
