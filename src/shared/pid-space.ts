import { readlinkSync } from './files';

/** The Linux namespace in which this process's pid holds. */
export function pidSpace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid').replace(/\D/g, '');
  } catch {
    return '0';
  }
}
