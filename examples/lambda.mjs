// A handler for AWS Lambda. docs/preload.md has the variables that go with it.
import { flush, withParent } from 'http-instrumentation';

export async function handler(event, context) {
  try {
    return await withParent(context.functionName, () => getPrice(event));
  } finally {
    await flush();
  }
}

async function getPrice({ id }) {
  const response = await fetch(`${process.env.PRICES_URL}/prices/${encodeURIComponent(id)}`);
  const text = await response.text();
  if (!response.ok) throw new Error(`The price service answered ${response.status}`);
  return text;
}
