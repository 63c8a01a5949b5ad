// The keyed collections and single values, beside a thread that owns the same data.

import { besideOwnerThread } from "../owner_thread.ts";

export default await besideOwnerThread("keyed.ts");
