/** What the names of the agent's environment variables start with. */
export const PREFIX = 'HTTP_INSTRUMENTATION_';
