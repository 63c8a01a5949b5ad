import { addPoints, best } from "./leaderboard.ts";
import { loadPage } from "./origin.ts";
import type { State } from "./state.ts";

const MOST_POINTS = 1000;

/** Answers one request, on whichever thread it reached. */
export async function respond(state: State, request: Request, client: string): Promise<Response> {
  const { origin, pages, limiter, leaderboard, pageRequests } = state;
  const { pathname, searchParams } = new URL(request.url);
  const [, resource, name] = /^\/(\w+)(?:\/([^/]{1,100}))?$/.exec(pathname) ?? [];
  const route = `${request.method} /${resource}${name ? "/NAME" : ""}`;

  if (route === "GET /stats") {
    return Response.json({
      pageRequests: pageRequests.load(),
      ...pages.stats(),
      loads: origin.loads.load(),
    });
  }

  if (!limiter.tryAcquire({ key: client })) {
    const seconds = Math.ceil(limiter.retryAfter({ key: client }) / 1000);
    const headers = { "Retry-After": String(Math.max(seconds, 1)) };
    return new Response("Too many requests\n", { status: 429, headers });
  }

  switch (route) {
    case "GET /pages/NAME": {
      pageRequests.increment();
      const options = { onRefreshError: console.error };
      return Response.json(await pages.getOrCompute(name, () => loadPage(origin, name), options));
    }
    case "POST /scores/NAME": {
      const points = Number(searchParams.get("points") ?? 1);
      if (!Number.isInteger(points) || points < 1 || points > MOST_POINTS) {
        return new Response(`points must be an integer from 1 to ${MOST_POINTS}\n`, {
          status: 400,
        });
      }
      return Response.json({ player: name, score: addPoints(leaderboard, name, points) });
    }
    case "GET /leaderboard":
      return Response.json(best(leaderboard, 10));
    default:
      return new Response("Try /pages/NAME, POST /scores/NAME, /leaderboard or /stats\n", {
        status: 404,
      });
  }
}
