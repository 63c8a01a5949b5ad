import { expose } from "@interlock/sync";

expose({ double: (n: number) => n * 2 });
