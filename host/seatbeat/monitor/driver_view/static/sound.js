// A browser plays sound and vibrates only after a tap on the page.

const RATE_HZ = 22050;
const FADE_S = 0.008;
// Start (s), length (s) and pitch (Hz). Small speakers are loudest from 1 kHz up.
const ALARM = [[0, 0.16, 1400], [0.2, 0.16, 1900], [0.4, 0.16, 1400], [0.6, 0.26, 1900]];
const ALARM_S = 1.2;
const ARMED = [[0, 0.09, 880], [0.11, 0.14, 1320]];
const LOST = [[0, 0.2, 990], [0.24, 0.35, 660]];
// Chromium does not freeze a page whose sound is above -72 dBFS. This is -57 dBFS, and too low to hear.
const KEEP_ALIVE = { frequency: 20, gain: 0.002 };
const VIBRATION_MS = [400, 150, 400];

export class Sound extends EventTarget {
  #context = null;
  #alarm = null;
  #keepAlive = null;
  #vibrating = null;

  get isArmed() {
    return this.#context?.state === "running";
  }

  /** Call it from a tap. A phone call or the lock screen can disarm it again. */
  async arm() {
    if (this.isArmed || !window.AudioContext) return;
    if (!this.#context) {
      if (navigator.audioSession) navigator.audioSession.type = "playback"; // despite the mute switch
      this.#context = new AudioContext();
      this.#context.onstatechange = () => this.dispatchEvent(new Event("change"));
    }
    await this.#context.resume();
    this.dispatchEvent(new Event("change"));
    if (!this.#vibrating) this.#play(ARMED, 0.3, 0.3);
  }

  setAlarm(on) {
    if (on && !this.#alarm && this.isArmed) {
      this.#alarm = this.#play(ALARM, ALARM_S, 1, true); // a loop needs no timer in a hidden tab
    } else if (!on && this.#alarm) {
      this.#alarm.stop();
      this.#alarm = null;
    }
    if (on && !this.#vibrating) {
      vibrate(VIBRATION_MS);
      this.#vibrating = setInterval(() => vibrate(VIBRATION_MS), 1000 * ALARM_S);
    } else if (!on && this.#vibrating) {
      clearInterval(this.#vibrating);
      this.#vibrating = null;
      vibrate(0);
    }
  }

  setKeepAlive(on) {
    if (on && !this.#keepAlive && this.isArmed) {
      this.#keepAlive = new OscillatorNode(this.#context, KEEP_ALIVE);
      this.#keepAlive.connect(new GainNode(this.#context, KEEP_ALIVE)).connect(this.#context.destination);
      this.#keepAlive.start();
    } else if (!on && this.#keepAlive) {
      this.#keepAlive.stop();
      this.#keepAlive = null;
    }
  }

  sayDataIsLost() {
    if (this.isArmed) this.#play(LOST, 0.6, 0.5);
  }

  #play(tones, length_s, volume, loop = false) {
    const buffer = this.#context.createBuffer(1, Math.ceil(length_s * RATE_HZ), RATE_HZ);
    const samples = buffer.getChannelData(0);
    for (const [start_s, tone_s, pitch_hz] of tones) {
      for (let index = 0; index < tone_s * RATE_HZ; index++) {
        const time_s = index / RATE_HZ;
        const fade = Math.min(time_s / FADE_S, (tone_s - time_s) / FADE_S, 1);
        const wave = Math.sin(2 * Math.PI * pitch_hz * time_s);
        samples[Math.round(start_s * RATE_HZ) + index] = volume * fade * wave;
      }
    }
    const source = new AudioBufferSourceNode(this.#context, { buffer, loop });
    source.connect(this.#context.destination);
    source.start();
    return source;
  }
}

export function vibrate(pattern_ms) {
  if (navigator.userActivation?.hasBeenActive ?? true) navigator.vibrate?.(pattern_ms);
}
