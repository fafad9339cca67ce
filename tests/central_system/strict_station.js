// A station on ocpp-rpc, which checks every message in both directions against the schemas.
// Usage: node strict_station.js ENDPOINT VERSION PASSWORD. It prints one JSON object a line.
const { RPCClient } = require("ocpp-rpc");

const [endpoint, version, password] = process.argv.slice(2);
const timestamp = "2027-01-15T08:00:00Z";
const print = (event, body) => console.log(JSON.stringify({ event, body }));
const client = new RPCClient({
  endpoint,
  password,
  identity: "CP1",
  protocols: [`ocpp${version}`],
  strictMode: true,
  reconnect: false,
});
client.on("strictValidationFailure", ({ method, error }) => print("invalid", `${method}: ${error}`));
client.on("badMessage", ({ error }) => print("invalid", `${error}`));

// It takes only the last kind of profile that the central system tries, and so sees them all.
const isTaken = (profile) =>
  profile.chargingProfilePurpose === "TxDefaultProfile" &&
  profile.chargingProfileKind === "Absolute" &&
  profile.stackLevel === 0;
const variables = (asked, attributeStatus) =>
  asked.map(({ component, variable }) => ({ component, variable, attributeStatus }));
const answers = {
  GetConfiguration: ({ key }) => ({ unknownKey: key }),
  ChangeConfiguration: () => ({ status: "Accepted" }),
  GetVariables: (p) => ({ getVariableResult: variables(p.getVariableData, "UnknownVariable") }),
  SetVariables: (p) => ({ setVariableResult: variables(p.setVariableData, "Accepted") }),
  TriggerMessage: () => ({ status: "Rejected" }),
  ClearChargingProfile: () => ({ status: "Unknown" }),
  SetChargingProfile: (p) => ({
    status: isTaken(p.csChargingProfiles ?? p.chargingProfile) ? "Accepted" : "Rejected",
  }),
};
client.handle(({ method, params }) => (print(method, params), answers[method](params)));

async function stay16(meanwhile) {
  const idTag = "TAG1";
  const status = (status) =>
    client.call("StatusNotification", { connectorId: 1, errorCode: "NoError", status });
  await client.call("BootNotification", { chargePointVendor: "V", chargePointModel: "M" });
  await client.call("Authorize", { idTag });
  const start = { connectorId: 1, idTag, meterStart: 1000, timestamp };
  const { transactionId } = await client.call("StartTransaction", start);
  await status("Charging");
  const sampledValue = [{ value: "2500" }, { value: "7000", measurand: "Power.Active.Import" }];
  const meterValue = [{ timestamp, sampledValue }];
  await client.call("MeterValues", { connectorId: 1, transactionId, meterValue });
  await meanwhile;
  await client.call("StopTransaction", { transactionId, idTag, meterStop: 4000, timestamp });
  await status("Available");
}

async function stay201(meanwhile) {
  const idToken = { idToken: "TAG1", type: "ISO14443" };
  const plug = { timestamp, evseId: 1, connectorId: 1 };
  let seqNo = 0;
  const event = (eventType, sampledValue, more) =>
    client.call("TransactionEvent", {
      eventType,
      timestamp,
      triggerReason: "ChargingStateChanged",
      seqNo: seqNo++,
      transactionInfo: { transactionId: "T1", chargingState: "Charging" },
      meterValue: [{ timestamp, sampledValue }],
      ...more,
    });
  const chargingStation = { vendorName: "V", model: "M" };
  await client.call("BootNotification", { reason: "PowerUp", chargingStation });
  await client.call("Authorize", { idToken });
  await client.call("StatusNotification", { ...plug, connectorStatus: "Occupied" });
  await event("Started", [{ value: 1000 }], { idToken, evse: { id: 1, connectorId: 1 } });
  await event("Updated", [{ value: 2500 }, { value: 7000, measurand: "Power.Active.Import" }]);
  await meanwhile;
  await event("Ended", [{ value: 4000 }]);
  await client.call("StatusNotification", { ...plug, connectorStatus: "Available" });
}

async function main() {
  const told = new Promise((resolve) => process.once("SIGUSR2", resolve));
  await client.connect();
  await (version === "1.6" ? stay16 : stay201)(told);
  await client.call("Heartbeat", {});
  await client.call("DataTransfer", { vendorId: "V" });
  await client.call("FirmwareStatusNotification", { status: "Installed" });
  await client.close();
}

setTimeout(() => process.exit(3), 60_000).unref();
main();
