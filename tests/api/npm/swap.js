// Drives the swap with Canton's own clients. Arguments: a JSON object with `urls`, `dars` and `token`.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { WebSocketClient } from "@canton-network/core-asyncapi-client";
import { LedgerClient } from "@canton-network/core-ledger-client";
import pino from "pino";
import WebSocket from "ws";

globalThis.WebSocket ??= WebSocket;
const { urls, dars, token } = JSON.parse(process.argv[2]);
const accessTokenProvider = { getAccessToken: async () => token };
const USER = "participant_admin";
const IOU = "#Basic:Basic:Iou";
const PROPOSAL = "#Basic:Basic:IouProposal";
const TRADE = "#Swap:Swap:TradeProposal";

async function join(url, partyIdHint) {
  const logger = pino({ level: "warn" });
  const client = new LedgerClient({ baseUrl: new URL(url), logger, accessTokenProvider });
  await client.init();
  assert.equal(client.getCurrentClientVersion(), "3.5");
  for (const dar of dars) {
    const headers = { "Content-Type": "application/octet-stream" };
    const raw = { bodySerializer: (body) => body, headers };
    await client.post("/v2/dars", readFileSync(dar), undefined, raw);
  }
  const { party } = (await client.post("/v2/parties", { partyIdHint })).partyDetails;
  await client.waitForPartyAndGrantUserRights(USER, party, 5, 0);
  assert.equal((await client.createUser(partyIdHint, party)).primaryParty, party);
  const sockets = new WebSocketClient({ baseUrl: url.replace("http", "ws"), accessTokenProvider });
  return { client, sockets, party, synchronizerId: await client.getSynchronizerId() };
}

async function submit({ client, party, synchronizerId }, command, commandId = randomUUID()) {
  const commands = { commands: [command], commandId, actAs: [party], synchronizerId };
  const path = "/v2/commands/submit-and-wait-for-transaction";
  const { transaction } = await client.post(path, { commands });
  return transaction.events.find((event) => event.CreatedEvent)?.CreatedEvent.contractId;
}

const create = (node, templateId, createArguments) =>
  submit(node, { CreateCommand: { templateId, createArguments } });
const exercise = (node, templateId, contractId, choice, choiceArgument = {}, commandId = undefined) =>
  submit(node, { ExerciseCommand: { templateId, contractId, choice, choiceArgument } }, commandId);

async function issue(bank, owner, currency) {
  const iou = { issuer: bank.party, owner: owner.party, cash: { currency, amount: "100.0" } };
  return [iou, await exercise(owner, PROPOSAL, await create(bank, PROPOSAL, { iou }), "Accept")];
}

async function first(stream, pick) {
  for await (const message of stream) {
    assert.equal(message.code, undefined, message.cause);
    if (pick(message)) return pick(message);
  }
  assert.fail("the stream ended");
}

const nodes = await Promise.all(urls.map((url, index) => join(url, "ABCD"[index])));
const [a, b, c, d] = nodes;
const [, initId] = await issue(b, a, "USD");
const [expected, respId] = await issue(d, c, "CHF");
const trade = await create(a, TRADE, { initiator: a.party, initId, expected });
await exercise(a, TRADE, trade, "DiscloseIou");

const archival = ({ update }) => {
  const transaction = update.Transaction?.value;
  return transaction?.events.some((event) => event.ArchivedEvent) && transaction;
};
const watching = nodes.map(({ sockets, party }) =>
  first(sockets.streamUpdates({ beginExclusive: 0, partyId: party, templateIds: [IOU] }), archival),
);
const completing = first(
  c.sockets.streamCompletions({ beginExclusive: 0, userId: USER, parties: [c.party] }),
  ({ completionResponse: { Completion } }) => Completion?.value.commandId === "settle" && Completion.value,
);
await exercise(c, TRADE, trade, "Settle", { respId }, "settle");

const { updateId } = await completing;
const seen = (await Promise.all(watching)).map((transaction) => {
  assert.equal(transaction.updateId, updateId);
  const { createArgument } = transaction.events.find((event) => event.CreatedEvent).CreatedEvent;
  return [createArgument.cash.currency, createArgument.owner, transaction.events.length];
});
const [francs, dollars] = [["CHF", a.party, 2], ["USD", c.party, 2]];
assert.deepEqual(seen, [francs, dollars, dollars, francs]);

const activeAtOffset = (await a.client.get("/v2/state/ledger-end")).offset;
const eventFormat = { filtersByParty: { [a.party]: {} } };
const [held] = await a.client.post("/v2/state/active-contracts", { activeAtOffset, eventFormat });
assert.equal(held.contractEntry.JsActiveContract.createdEvent.createArgument.cash.currency, "CHF");
await assert.rejects(exercise(c, TRADE, trade, "Settle", { respId }), {
  code: "CONTRACT_NOT_FOUND",
  errorCategory: 11,
});
console.log("the swap has committed");
