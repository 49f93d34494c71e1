// Pushes three tasks and works them off. The argument is a peer's host:port.
const path = require("node:path");
const { promisify } = require("node:util");
const grpc = require("@grpc/grpc-js");
const protoLoader = require("@grpc/proto-loader");

const includeDirs = [path.join(__dirname, "../../protocol/src/main/proto")];
const { z4 } = grpc.loadPackageDefinition(protoLoader.loadSync("z4/queue.proto", { includeDirs }));
const client = new z4.Queue(process.argv[2], grpc.credentials.createInsecure());
const push = promisify(client.push.bind(client));

async function main() {
  for (const name of ["ada", "bo", "cy"]) {
    await push({ queue: "emails", payload: Buffer.from(`${name}@example.com`) });
  }

  const metadata = new grpc.Metadata();
  metadata.set("queue", "emails");
  metadata.set("max-in-flight", "1");
  const stream = client.pull(metadata);
  let sent = 0;
  for await (const task of stream) {
    const reference = { queue: task.queue, taskId: task.id };
    try {
      console.log("sent to", task.payload.toString());
      stream.write({ reference });
      sent++;
    } catch (error) {
      stream.write({ reference, lease: task.lease, nack: { error: error.message } });
    }
    if (sent === 3) {
      stream.end(); // A half-close: the loop ends once the acks are committed.
    }
  }
}

main();
