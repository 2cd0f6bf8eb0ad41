// A script that calls one vendor by itself, and another through that vendor's SDK. It needs `npm install stripe`.
import Stripe from 'stripe';
import { api } from './api.mjs';
import { agent } from './vendors.mjs';

const stripe = new Stripe('sk_test_local', { host: 'pay.example', port: 80, protocol: 'http', httpAgent: agent });
await api('GET', 'http://orders.example/orders/1001');
await stripe.refunds.create({ charge: 'ch_1' });
