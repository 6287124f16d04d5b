import ca.uhn.hl7v2.DefaultHapiContext;
import ca.uhn.hl7v2.HapiContext;
import ca.uhn.hl7v2.model.Message;
import ca.uhn.hl7v2.model.v26.message.ACK;
import ca.uhn.hl7v2.parser.CanonicalModelClassFactory;
import ca.uhn.hl7v2.util.idgenerator.InMemoryIDGenerator;
import ca.uhn.hl7v2.validation.impl.ValidationContextFactory;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Base64;
import java.util.LinkedHashMap;

/**
 * HAPI's MLLP client. For a line "PORT BASE64" on stdin it parses and validates that message, sends its own encoding
 * of it to loopback, and prints a line of JSON: the structure that it took the message for, and what it read in the
 * acknowledgement. With a third word, HAPI also writes MSH-7 and MSH-10, as it does for a message that it makes.
 */
public class Hl7Sender {
  public static void main(String[] args) throws Exception {
    HapiContext hapi = new DefaultHapiContext();
    hapi.setValidationContext(ValidationContextFactory.defaultValidation());
    hapi.getParserConfiguration().setIdGenerator(new InMemoryIDGenerator());
    hapi.setModelClassFactory(new CanonicalModelClassFactory("2.6"));
    var requests = new BufferedReader(new InputStreamReader(System.in));
    System.out.println("listening on 0");
    for (String request; (request = requests.readLine()) != null; ) {
      var parts = request.split(" ");
      Message message = hapi.getPipeParser().parse(new String(Base64.getDecoder().decode(parts[1]), StandardCharsets.UTF_8));
      var header = (ca.uhn.hl7v2.model.v26.segment.MSH) message.get("MSH");
      if (parts.length > 2) {
        header.getDateTimeOfMessage().setValue(java.util.Calendar.getInstance());
        header.getMessageControlID().setValue(hapi.getParserConfiguration().getIdGenerator().getID());
      }
      // HAPI keeps one connection to each port, and matches the answer by its MSA-2.
      var connection = hapi.newClient("127.0.0.1", Integer.parseInt(parts[0]), false);
      var answer = (ACK) connection.getInitiator().sendAndReceive(message);
      var line = new LinkedHashMap<String, Object>();
      line.put("structure", message.getName());
      line.put("code", answer.getMSA().getAcknowledgmentCode().getValue());
      line.put("error", answer.getERR().getHL7ErrorCode().getIdentifier().getValue());
      line.put("reason", answer.getERR().getUserMessage().getValue());
      System.out.println(new ObjectMapper().writeValueAsString(line));
    }
    System.exit(0);
  }
}
