import { preload } from './preload';

preload({ logByDefault: true });
