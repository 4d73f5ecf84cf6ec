import { randomUUID } from "node:crypto";
import { SignJWT } from "jose";
import { connect } from "topics-client";

// An open hub ignores tokens, so any key will do for one.
const key = new TextEncoder().encode(process.env.TOPICS_KEY ?? randomUUID());

export const hubUrl = process.env.TOPICS_URL ?? "http://localhost:8080";
export const hub = connect(hubUrl, { token: () => mint({ scope: "publish:chats/*" }) });

/** @param {{ scope: string, sub?: string }} claims */
export function mint(claims) {
  return new SignJWT(claims).setProtectedHeader({ alg: "HS256" }).setIssuedAt().setExpirationTime("15m").sign(key);
}
