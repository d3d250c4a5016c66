// The components and styles that all pages share. They know nothing of any one page, and take their
// colours and spacing from tokens.css.

import './tokens.css';
import './base.css';
import './surfaces.css';
import './controls.css';

export { Button, Checkbox, type Choice, Field, Form, Tabs } from './controls.tsx';
export { Dialog } from './dialog.tsx';
export { Icon, type IconName } from './icon.tsx';
export { Card, Facts, Page, Stat } from './layout.tsx';
export { Link, navigate, useLocation, useParameter } from './router.tsx';
export { sentence } from './sentence.ts';
export { Empty, Failure, Loaded, Loading, Needs } from './states.tsx';
export { Badge, Notice, type Tone } from './status.tsx';
export { type Column, Table } from './table.tsx';
export { Code, count, relative, ShortId, Time } from './text.tsx';
