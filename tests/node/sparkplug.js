// Sparkplug B by Eclipse Tahu's library: a JSON request a line in, a JSON answer a line out.
const sparkplug = require("sparkplug-payload").get("spBv1.0");
const { Payload } = require("sparkplug-payload/lib/sparkplugPayloadProto").org.eclipse.tahu.protobuf;

// The library always writes data types; the specification lets data messages leave them out.
function withoutTypes(bytes) {
  const payload = Payload.decode(bytes);
  payload.metrics.forEach((metric) => delete metric.datatype);
  return Payload.encode(payload).finish();
}

require("readline")
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const { encode, untyped, decode } = JSON.parse(line);
    if (encode) {
      const bytes = sparkplug.encodePayload(encode);
      console.log(JSON.stringify(Buffer.from(untyped ? withoutTypes(bytes) : bytes).toString("hex")));
    } else {
      console.log(JSON.stringify(sparkplug.decodePayload(Buffer.from(decode, "hex"))));
    }
  });
