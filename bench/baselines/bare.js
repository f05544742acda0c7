// The minimal Node function: one GetItem.

import { request } from "node:http";
import process from "node:process";

import { DynamoDBClient, GetItemCommand } from "@aws-sdk/client-dynamodb";

const api = `http://${process.env.AWS_LAMBDA_RUNTIME_API}/2018-06-01/runtime/invocation`;
const client = new DynamoDBClient({});

/**
 * Calls the runtime API. `fetch` would add its own start-up to the baseline.
 * @param {string} method
 * @param {string} path
 * @param {string} [body]
 * @returns {Promise<import("node:http").IncomingHttpHeaders>}
 */
function call(method, path, body) {
  return new Promise((resolve, reject) => {
    request(`${api}/${path}`, { method }, (answer) => {
      answer.resume().on("end", () => resolve(answer.headers));
    })
      .on("error", reject)
      .end(body);
  });
}

for (;;) {
  const id = (await call("GET", "next"))["lambda-runtime-aws-request-id"];
  const Key = { pk: { S: "DIRECTORY" }, sk: { S: "DIRECTORY" } };
  const get = new GetItemCommand({ TableName: process.env.FEIQIAN_TABLE, Key, ConsistentRead: true });
  const { Item } = await client.send(get);
  await call("POST", `${id}/response`, JSON.stringify({ statusCode: Item ? 200 : 404 }));
}
