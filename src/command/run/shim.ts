// The `node` that `run` puts first on PATH. A script such as `NODE_OPTIONS=--experimental-vm-modules jest` replaces
// NODE_OPTIONS, and only the shell sees that happen. The shim puts the preload back and starts the real `node`.
import { existsSync } from 'node:fs';
import { FLAG_SIGN, QUESTION_VARIABLE, SHIM_VARIABLE } from '../../contract/run/flag';

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** Debian's `sh` drops variables with names such as `INPUT_MY-NAME` or `app.port`. bash passes them on. */
function interpreter(): string {
  return existsSync('/bin/bash') ? '/bin/bash -p' : '/bin/sh';
}

/**
 * The real `node` is the next on PATH, so a version manager still chooses it. If that one leads back here, as its
 * pid then shows, the shim starts the Node that runs the command. An --env-file or the permission model needs more
 * thought than a shell has, so for those it asks the preload.
 */
export function shellShim(flag: string, ownFolder: string): string {
  return `#!${interpreter()}
case "$NODE_OPTIONS $*" in
  *--env-file* | *-permission*)
    shim_answer=unset
    if [ -n "\${NODE_OPTIONS+set}" ]; then shim_answer="=$NODE_OPTIONS"; fi
    shim_answer=$(${QUESTION_VARIABLE}=$shim_answer NODE_OPTIONS=${quoted(flag)} ${quoted(process.execPath)} -e '' -- node "$@" </dev/null 2>/dev/null)
    case "$shim_answer" in
      unset) unset NODE_OPTIONS ;;
      =*) export NODE_OPTIONS="\${shim_answer#=}" ;;
    esac ;;
  *${quoted(FLAG_SIGN)}*) ;;
  *) export NODE_OPTIONS=${quoted(flag)}"\${NODE_OPTIONS:+ $NODE_OPTIONS}" ;;
esac
if [ "$${SHIM_VARIABLE}" != $$ ]; then
  export ${SHIM_VARIABLE}=$$
  set -f
  IFS=:
  for shim_folder in \${PATH#*${quoted(`${ownFolder}:`)}}; do
    case "$shim_folder" in */http-instrumentation-*/*-*-*-*-*/bin) continue ;; esac
    if [ -f "$shim_folder/node" ] && [ -x "$shim_folder/node" ]; then exec "$shim_folder/node" "$@"; fi
  done
fi
exec ${quoted(process.execPath)} "$@"
`;
}

/** The flag comes by a variable, because cmd.exe would read a path in this file in the console's code page. */
export const BATCH_SHIM = [
  '@echo off',
  'setlocal',
  `set NODE_OPTIONS=%${SHIM_VARIABLE}% %NODE_OPTIONS%`,
  'node.exe %*',
  'exit /b %ERRORLEVEL%',
  '',
].join('\r\n');
