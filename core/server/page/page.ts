import type { DatabaseDescription } from '../../backend/backend.js';
import { Diagnostic } from '../../base/diagnostic.js';
import { element, markup } from '../../base/markup.js';
import { namesRemote } from '../definitions.js';
import { decodeForm, type Pairs } from '../sru/form.js';
import { loginOf } from '../sru/login.js';
import { isSruParameter } from '../sru/parameters.js';
import {
  checkSize,
  describeDatabase,
  diagnose,
  type HttpRequest,
  type HttpResponse,
  needsLogin,
  type SruContext,
  type SruServer,
  withBuiltIndexes,
  withSession,
} from '../sru/session.js';
import { download } from './download.js';
import { browsable, headings } from './headings.js';
import { findHits } from './hits.js';
import { home } from './home.js';
import { type HtmlPage, htmlPage, siteOf } from './layout.js';
import { respondWithNamed } from './named.js';
import { missingNotice, notices, pastTheEnd, withTitle } from './notices.js';
import { adviceOn } from './query.js';
import { fullRecord } from './record.js';
import { results } from './results.js';
import {
  isAccountPost,
  isFromOtherSite,
  refusedLoginPage,
  respondToAccountPost,
  signInPage,
} from './sign-in.js';
import { linkToDatabase, linkToSamePage, readView, type View } from './view.js';

/** By SRU diagnostic. The others are faults of the request. */
const statuses: Record<number, number> = {
  1: 500,
  2: 503,
  3: 502,
  47: 503,
  61: 404,
  63: 500,
  65: 404,
  235: 404,
};

/** The page's own links lead to it whatever the client accepts, so that a download also works from a script. */
export function wantsPage(request: HttpRequest, pairs: Pairs): boolean {
  const { method, headers } = request;
  if (pairs.some(([name]) => isSruParameter(name))) return false;
  if (!['GET', 'HEAD'].includes(method)) return isAccountPost(request);
  return /\btext\/html\b/i.test(headers.accept ?? '') || pairs.some(([name]) => name === 'download');
}

type PageContent = Pick<HtmlPage, 'title' | 'main'>;

async function show(
  view: View,
  database: DatabaseDescription,
  session: SruContext,
  page: (content: PageContent) => HttpResponse,
): Promise<HttpResponse> {
  if (view.browse !== undefined) return page(await headings(view, session));
  if (view.record?.length) return respondWithNamed(view, session, page);
  if (view.q === undefined) return page({ main: await home(database, session) });

  const found = await findHits(view, session);
  const [first] = found.hits;
  if (first && view.download) return download(view.download, found.hits);
  if (first && view.n) {
    const { title, main } = fullRecord(view, first, found.count, session);
    return page({ title, main: [missingNotice(found.missing, session), main] });
  }
  if (view.download) throw new Diagnostic('outOfRange', view.n ?? view.start ?? 1);
  const list = !first && found.count > 0 ? pastTheEnd(view, found.count) : results(view, found, session);
  const isGone = !first && (found.count > 0 || view.n !== undefined);
  return { ...page({ title: view.q, main: [notices(found, session), list] }), status: isGone ? 404 : 200 };
}

/** What a request has learnt so far. An error page keeps all of it. */
interface Known {
  user?: string;
  session?: SruContext;
  database?: DatabaseDescription;
}

interface Refusal {
  readonly status: number;
  readonly title: string;
  readonly reason?: string;
  /** The database cannot be had, so starting again there would not help. */
  readonly leavesDatabase?: boolean;
}

const otherSite: Refusal = {
  status: 403,
  title: 'That form was not sent from this site',
  reason:
    'Nothing was changed. A proxy in front of the catalog has to pass on the Host header, or set X-Forwarded-Host.',
};

/** Once the visitor may read a remote database, a refusal is the target's, and no sign-in here would help. */
function refusesVisitor(diagnostic: Diagnostic, { session, database }: Known): boolean {
  return needsLogin(diagnostic) && !(session && database && namesRemote(session.config, session.databases));
}

function refusalOf(diagnostic: Diagnostic, view: View, known: Known): Refusal {
  const { user, session, database } = known;
  if (refusesVisitor(diagnostic, known)) {
    const reason = `You are signed in as ${user}, who may not read ${session?.databases.join('+')}. The catalog's administrator can give you that right.`;
    return { status: 403, title: 'You do not have the right to see this', reason, leavesDatabase: !database };
  }
  const { sru, summary, detail } = diagnostic;
  // It may be another virtual host's, whose title is not for this visitor.
  if (!database && sru === 235) return { status: 404, title: summary, reason: detail, leavesDatabase: true };
  const titled = detail && session ? withTitle(detail, session) : detail;
  // Remote catalogs refuse a malformed term under several codes, which SRU has as one.
  const advice = sru === 36 && session && adviceOn(view, session.indexMap);
  return { status: statuses[sru] ?? 400, title: summary, reason: advice ? `${titled}. ${advice}` : titled };
}

/** Answers a browser. Whatever goes wrong, it gets the page with the reason. */
export async function respondWithPage(
  server: SruServer,
  request: HttpRequest,
  given: Pairs,
): Promise<HttpResponse> {
  const isPost = isAccountPost(request);
  // The body of a post holds a password, which must reach no link.
  const pairs = isPost ? decodeForm(request.query) : given;
  const view = readView(pairs);
  const { credentials } = loginOf(request, server.config);
  // While the backend cannot check a login, there must still be a way to sign out.
  const known: Known = { user: credentials?.user };

  const page = (content: PageContent): HttpResponse => {
    const { user, session, database } = known;
    const signIn = linkToSamePage(pairs, { login: '1' });
    const browse = session && database && browsable(session)[0]?.name;
    return htmlPage(
      { site: siteOf(server, database), user, signIn, browse, ...content },
      view,
      session ?? server,
    );
  };
  const errorPage = ({ status, title, reason, leavesDatabase }: Refusal): HttpResponse => {
    const link = leavesDatabase
      ? markup`<a href="${linkToDatabase(request.path)}">Go to the front page</a>`
      : markup`<a href="?">Start again</a>`;
    const main = markup`<div class="notice" role="alert"><h1>${title}</h1>${element('p', reason)}<p>${link}</p></div>`;
    const { headers, body } = page({ title, main });
    return { status, headers: { ...headers, 'cache-control': 'no-store' }, body };
  };
  const answer = async (opened: SruContext): Promise<HttpResponse> => {
    known.user = opened.caller.user;
    known.session = opened;
    if (view.login && known.user === undefined) return signInPage(server, request);
    known.session = await withBuiltIndexes(opened);
    known.database = await describeDatabase(known.session);
    return checkSize(await show(view, known.database, known.session, page), known.session);
  };

  if (isPost)
    return isFromOtherSite(request) ? errorPage(otherSite) : respondToAccountPost(server, request, given);
  try {
    return await withSession(server, request, answer, credentials);
  } catch (error) {
    const diagnostic = diagnose(error, server, request);
    if (refusesVisitor(diagnostic, known) && known.user === undefined) return signInPage(server, request);
    if (needsLogin(diagnostic) && !known.session) return refusedLoginPage(server, request);
    return errorPage(refusalOf(diagnostic, view, known));
  }
}
