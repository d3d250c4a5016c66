// The web console: a Preact app that a node serves at /console. It calls the node's HTTP API (api/)
// and edits no policy. shell/ is the frame, pages/ has the pages, and ui/ their shared components.

import './ui/index.ts';
import { render } from 'preact';
import { App } from './shell/app.tsx';
import { applyTheme, savedTheme } from './shell/theme.tsx';

applyTheme(savedTheme());
const root = document.getElementById('console');
if (root) render(<App />, root);
