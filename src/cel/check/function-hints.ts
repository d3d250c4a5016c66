import { hints } from './hints.ts';

const FUNCTION_HINTS = hints({
  // JavaScript, Python and the like
  'length len count': 'use size(x)',
  'includes contains has': 'use text.contains("part") for a string and item in list for a list',
  'toLowerCase lower toLower to_lower': 'use lowerAscii()',
  'toUpperCase upper toUpper to_upper': 'use upperAscii()',
  'some any': 'use list.exists(x, test)',
  every: 'use list.all(x, test)',
  'test match regex search regex_match': 'use text.matches("pattern")',
  'toString str to_string': 'use string(x)',
  'parseInt toInt': 'use int(x)',
  'parseFloat float number to_number': 'use double(x)',
  'isEmpty empty': 'use size(x) == 0',
  'substr truncate': 'use text.substring(start, end)',
  'replaceAll replace_all': 'use text.replace(old, new)',
  strip: 'use trim()',
  'get hasOwnProperty containsKey': 'use "key" in map, or map[?"key"].orValue(default)',
  keys: 'a macro on a map visits its keys: map.exists(k, test)',
  values: 'use map.transformList(k, v, v), or test them with map.exists(k, v, test)',
  not: 'write !(test)',
  'unique uniq': 'use list.distinct()',
  sorted: 'use list.sort()',
  flat: 'use list.flatten()',
  'max math.max': 'use math.greatest(a, b) or math.greatest(list)',
  'min math.min': 'use math.least(a, b) or math.least(list)',

  // Cerbos
  inIPAddrRange: 'use cidr("10.0.0.0/8").containsIP(address)',
  hasIntersection: 'use sets.intersects(a, b)',
  isSubset: 'use sets.contains(whole, part), with the larger list first',
  intersect: 'use a.filter(x, x in b), or sets.intersects(a, b) to test for a common item',
  except: 'use a.filter(x, !(x in b))',
  'timeSince time_since': 'use timestamp(now) - timestamp(x)',
  'now time.now time_now time_now_utc': 'now is a variable, in epoch seconds: timestamp(now)',
  basePath: 'use path.clean(p).split("/").last().value()',
  dirPath: 'to test which folder a path is in, use path.within(p, folder)',
  extPath: 'to test an extension, use path.clean(p).endsWith(".txt")',
  joinPath: 'use path.clean(parts.join("/"))',
  pathHasPrefix: 'use path.within(p, folder)',
  'pathMatch pathMatchAnyOf': 'use path.clean(p).matches("pattern"), with an RE2 pattern',
  'hierarchy ancestorOf descendentOf': 'compare the text, as in scope.startsWith(parent + ".")',

  // Kubernetes
  find: 'use regex.extract(text, "pattern") for a string and list.exists(x, test) for a list',
  findAll: 'use regex.extractAll(text, "pattern")',
  isSorted: 'use list == list.sort()',
  sum: 'a list cannot be summed: add named values with +, or send the total in the request',
  'quantity isQuantity': 'there are no quantities: compare plain numbers, as in double(x) > 5e8',
  'semver isSemver semver_compare': 'there are no versions: compare int(v.split(".")[0])',

  // Kyverno
  'json.unmarshal json.parse json.loads parse_json': 'use json.decode(text)',
  'base64_decode atob': 'use string(base64.decode(text))',
  'base64_encode btoa': 'use base64.encode(bytes(text))',
  regex_replace_all: 'use regex.replace(text, "pattern", "replacement")',
  'path_canonicalize path.normalize': 'use path.clean(p)',
  'url.parse parse_url': 'use url(text), as in url(text).getHostname()',
  'getPath pathname': 'use url(text).getEscapedPath()',
  'http.Get http.Post resource.Get resource.List':
    'an expression does no I/O: send the data in the request, or call a Validator',
});

/** Our way to write what another language calls `name`. */
export const functionHint = (name: string): string | undefined =>
  FUNCTION_HINTS.get(name.toLowerCase());
