// A scripted navigator.bluetooth, as strict as the specification and the node's firmware.
// Each script is {name, isNode}. `devices` holds the outcomes, and the chooser gives them in turn.
// With `isRemembered` there is getDevices(), which Chrome has only behind a flag.
function installBluetooth(scripts, isRemembered = false) {
  const uuid = (short) => `0000${short}-0000-1000-8000-00805f9b34fb`;
  const own = (number) => `c8ab000${number}-e9de-4036-b2bc-c1712e1144b0`;
  const fail = (name, message) => Promise.reject(new DOMException(message, name));
  const NODE_WINDOW = 32; // notifications that a node sends after any write

  function makeDevice({ name, isNode }, index) {
    const device = Object.assign(new EventTarget(), { id: `id-${index}`, name, isInReach: true });
    Object.assign(device, { written: [], connections: 0, sent: 0, uuids: [uuid("180d"), ...(isNode ? [own(1)] : [])] });
    let link = null; // services and characteristics last only as long as their connection

    function connect() {
      const made = { source: new EventTarget(), allowed: 0, unsent: [], isSubscribed: false, isBusy: false };
      async function operate(act) {
        if (made.isBusy) console.error("GATT operation already in progress");
        made.isBusy = true;
        await new Promise((resolve) => {
          const { port1, port2 } = new MessageChannel();
          port1.onmessage = () => resolve(port1.close());
          port2.postMessage(null);
        });
        made.isBusy = false;
        return made === link ? act() : fail("NetworkError", "GATT Server is disconnected.");
      }
      const write = (bytes) => operate(() => {
        if (bytes.length > 20) console.error("longer than the MTU");
        if (device.written.push(...bytes) > 1e5) device.written = [];
        made.allowed = NODE_WINDOW;
        setTimeout(flush);
      });
      made.source.startNotifications = () => operate(() => (made.isSubscribed = true));
      const characteristics = isNode
        ? { [own(2)]: made.source, [own(3)]: { writeValueWithResponse: write, writeValueWithoutResponse: write } }
        : { [uuid("2a37")]: made.source };
      const getCharacteristic = (id) => operate(() => characteristics[id] ?? fail("NotFoundError", "No such characteristic."));
      made.getServices = () => operate(() => device.uuids.filter((id) => device.granted.includes(id)).map((id) => ({ uuid: id, getCharacteristic })));
      device.connections++;
      return made;
    }

    function flush() {
      while (link?.unsent.length && (!isNode || link.allowed-- > 0)) {
        link.source.value = new DataView(Uint8Array.from(link.unsent.shift()).buffer);
        device.sent++;
        link.source.dispatchEvent(new Event("characteristicvaluechanged"));
      }
    }

    /** Whether anything listened. */
    device.notify = (bytes) => {
      if (!link?.isSubscribed) return false;
      link.unsent.push(bytes);
      flush();
      return true;
    };
    device.gatt = {
      get connected() {
        return Boolean(link);
      },
      async connect() {
        if (!device.isInReach) return fail("NetworkError", "Connection attempt failed.");
        link ??= connect();
        return this;
      },
      disconnect() {
        if (!link) return;
        link = null;
        device.dispatchEvent(new Event("gattserverdisconnected"));
      },
      getPrimaryServices: () => link?.getServices() ?? fail("NetworkError", "GATT Server is disconnected."),
    };
    device.granted = isRemembered ? device.uuids : [];
    return device;
  }

  const devices = (window.devices = scripts.map(makeDevice));
  let chosen = 0;
  async function requestDevice({ filters, optionalServices = [] }) {
    if (!navigator.userActivation.isActive) return fail("SecurityError", "Must be handling a user gesture.");
    const device = devices[chosen++ % devices.length];
    const isListed = device && filters.some(({ services }) => services.every((id) => id === device.uuids.at(-1)));
    if (!isListed) return fail("NotFoundError", "User cancelled the requestDevice() chooser.");
    device.granted = [...filters.flatMap(({ services }) => services), ...optionalServices];
    return device;
  }
  const getDevices = isRemembered ? async () => devices : undefined;
  Object.defineProperty(navigator, "bluetooth", { value: { requestDevice, getDevices }, configurable: true });
}
