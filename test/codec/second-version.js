// Importing this adds a bitstream version 2 to the thread: version 1 with its profiles swapped, so that a packet
// decoded as the wrong version is noise.
import { registerVersion, VERSION_1 } from '#dist/codec/versions.js';

registerVersion(2, { classic: VERSION_1.plus, plus: VERSION_1.classic });
