import { SignJWT } from "jose";
import { connect } from "topics-client";

if (!process.env.TOPICS_KEY) throw new Error("Set TOPICS_KEY to the hub's Topics:Auth:Key.");

const key = new TextEncoder().encode(process.env.TOPICS_KEY);
const lifetime = process.env.TOKEN_LIFETIME ?? "1m";

export const hubUrl = process.env.TOPICS_URL ?? "http://localhost:8080";
export const hub = connect(hubUrl, { token: () => mint({ scope: "publish:users/*" }) });

/** @param {{ scope: string, sub?: string }} claims */
export function mint(claims) {
  return new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).setIssuedAt().setExpirationTime(lifetime).sign(key);
}
