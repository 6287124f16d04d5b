// Exports the core's codecs, so that published vectors can be put to them.
export { ADDITIONAL_DATA, NONCE, unseal } from '../../../assembly/crypto/ccm';
export {
  COMMON_IV, derive, deriveKeys, ID_CONTEXT, openResponse, putOscoreOption, RECIPIENT_KEY, sealRequest, SENDER_KEY,
} from '../../../assembly/wire/oscore';
export { getSigned, getWide, readFrom } from '../../../assembly/wire/reader';
export { putBytes, putSigned, putWide, writeAt } from '../../../assembly/wire/writer';
