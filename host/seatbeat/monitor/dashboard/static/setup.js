// The dashboard's part of the setup view: the phone as a gateway.

import { NO_BLUETOOTH, Sensors } from "./bluetooth.js";
import { byId, setText } from "./dom.js";
import { Motion } from "./motion.js";
import { Relay } from "./relay.js";

const USUAL_WORDS = byId("bluetooth-words").textContent;
const NO_RELAYS = "A simulation or a replay takes no sensors.";

export class Setup {
  #host;
  #motion;
  #isMotionChosen = false;
  #sensors;

  constructor(host) {
    this.#host = host;
    this.#motion = new Motion(host, () => this.show());
    this.#sensors = new Sensors((device, onChange) => new Relay(device, onChange, host), () => this.#followSensors());
    byId("connect").onclick = () => this.#sensors.choose();
    byId("motion").onchange = ({ target }) => {
      this.#isMotionChosen = true;
      this.#motion.set(target.checked);
    };
  }

  show() {
    const { host, driver } = this.#host.state;
    let words = this.#sensors.problem || USUAL_WORDS;
    if (!navigator.bluetooth) words = `${NO_BLUETOOTH} The host can connect the sensors itself, with --serial or --ble.`;
    else if (host && !host.relays) words = NO_RELAYS;
    setText(byId("bluetooth-words"), words);
    byId("connect").disabled = !(navigator.bluetooth && host?.relays);
    byId("go-connect").hidden = !(this.#host.status === "live" && !driver.is_linked && host.relays);
    byId("motion").disabled = !host?.relays && !this.#motion.isOn;
    byId("motion").checked = this.#motion.isOn;
    setText(byId("motion-words"), this.#motion.words);
    const none = "Nothing is being recorded, so ratings cannot be kept. Start the monitor with --record";
    setText(byId("recording-words"), host ? host.recording ?? none : "–");
  }

  #followSensors() {
    if (!this.#isMotionChosen && this.#sensors.all.some((sensor) => sensor.isNode)) {
      this.#isMotionChosen = true;
      this.#motion.set(true);
    }
    this.show();
  }
}
