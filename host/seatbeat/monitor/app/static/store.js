// What the app keeps, in IndexedDB. A write that fails waits in memory, where reads find it too.
//
//   ["baseline"]         the driver's, as text
//   ["open"]             {id, devices} of the drive that has not ended
//   ["summary", id]      a drive's row in the list
//   ["drive", id, n]     its records in pieces, which joined are its export
//   ["checkpoint"]       {text, pieces}, from which the open drive resumes quickly

const LAYOUT_VERSION = 1;
const TABLE = "kept";
const RETRY_MS = 5000;
const PROBLEMS = {
  QuotaExceededError: "storage is full",
  VersionError: "a newer version of the app has the storage",
};

// One for each path, so that two copies of the app on one host leave each other alone.
export const STORE_NAME = `seatbeat ${new URL(".", location.href).pathname}`;

const under = (prefix, from = prefix) => IDBKeyRange.bound(from, [...prefix, []]); // an array sorts last

export class Store {
  problem = null;
  #database = null;
  #unsaved = new Map();
  #isSaving = false;

  /** Writes of one task are stored together, or not at all. A value of `undefined` deletes. */
  put(key, value) {
    this.#unsaved.set(String(key), [key, value]);
    if (this.#isSaving) return;
    this.#isSaving = true;
    queueMicrotask(() => this.#save());
  }

  async get(key) {
    return (await this.list(key))[0];
  }

  /** The values whose keys begin with `prefix`, in their order, from the key `from` on. */
  async list(prefix, from) {
    const range = under(prefix, from);
    const before = [...this.#unsaved.values()];
    const read = (table) => [table.getAllKeys(range), table.getAll(range)];
    const [keys, values] = await this.#transact("readonly", read).then(
      (requests) => requests.map(({ result }) => result),
      (error) => {
        if (this.#database) throw error; // half a drive must not pass for the whole
        return [[], []];
      },
    );
    const unsaved = [...before, ...this.#unsaved.values()].filter(([key]) => range.includes(key));
    const entries = [...keys.map((key, index) => [key, values[index]]), ...unsaved];
    const newest = [...new Map(entries.map((entry) => [String(entry[0]), entry])).values()];
    return newest.sort(([a], [b]) => indexedDB.cmp(a, b)).map(([, value]) => value).filter((value) => value !== undefined);
  }

  /** At once, since it may be what makes room for the writes that wait. */
  async remove(...prefixes) {
    const ranges = prefixes.map((prefix) => under(prefix));
    for (const [name, [key]] of this.#unsaved) {
      if (ranges.some((range) => range.includes(key))) this.#unsaved.delete(name);
    }
    await this.#transact("readwrite", (table) => ranges.map((range) => table.delete(range))).catch((error) => {
      if (this.#database) throw error;
    });
  }

  async #save() {
    while (this.#unsaved.size) {
      const writes = [...this.#unsaved];
      try {
        await this.#transact("readwrite", (table) => {
          for (const [, [key, value]] of writes) {
            if (value === undefined) table.delete(key);
            else table.put(value, key);
          }
        });
        for (const [name, write] of writes) if (this.#unsaved.get(name) === write) this.#unsaved.delete(name);
        this.problem = null;
      } catch (error) {
        this.problem = PROBLEMS[error?.name] ?? "the browser refuses storage";
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
    this.problem = null;
    this.#isSaving = false;
  }

  async #transact(mode, act) {
    this.#database ??= await this.#open();
    const transaction = this.#database.transaction(TABLE, mode);
    const requests = act(transaction.objectStore(TABLE));
    transaction.commit(); // or it would wait for a page that is about to be frozen or closed
    return new Promise((resolve, reject) => {
      transaction.oncomplete = () => resolve(requests);
      transaction.onabort = () => reject(transaction.error);
    });
  }

  #open() {
    return new Promise((resolve, reject) => {
      const request = indexedDB.open(STORE_NAME, LAYOUT_VERSION);
      request.onupgradeneeded = () => request.result.createObjectStore(TABLE);
      request.onerror = () => reject(request.error);
      request.onsuccess = ({ target: { result } }) => {
        result.onclose = result.onversionchange = () => {
          result.close();
          this.#database = null;
        };
        resolve(result);
      };
    });
  }
}
