import ca.uhn.hl7v2.DefaultHapiContext;
import ca.uhn.hl7v2.HL7Exception;
import ca.uhn.hl7v2.HapiContext;
import ca.uhn.hl7v2.conf.check.DefaultValidator;
import ca.uhn.hl7v2.conf.parser.ProfileParser;
import ca.uhn.hl7v2.conf.spec.message.StaticDef;
import ca.uhn.hl7v2.llp.MinLowerLayerProtocol;
import ca.uhn.hl7v2.model.Message;
import ca.uhn.hl7v2.model.v26.message.ORU_R01;
import ca.uhn.hl7v2.parser.CanonicalModelClassFactory;
import ca.uhn.hl7v2.parser.UnexpectedSegmentBehaviourEnum;
import ca.uhn.hl7v2.protocol.ReceivingApplication;
import ca.uhn.hl7v2.util.StandardSocketFactory;
import ca.uhn.hl7v2.util.Terser;
import ca.uhn.hl7v2.util.idgenerator.InMemoryIDGenerator;
import ca.uhn.hl7v2.validation.impl.ValidationContextFactory;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.SocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * HAPI's MLLP server, parsing strictly. It prints a line of JSON for each message: what HAPI read from it, and where
 * it breaks the PCD-01 profile in the folder given. A line "PROFILE BASE64" on stdin checks any message the same way.
 */
public class Hl7Receiver implements ReceivingApplication<Message> {
  private static final HapiContext hapi = new DefaultHapiContext();
  private static Path profiles;
  private static StaticDef reporter;

  private static StaticDef profile(String name) throws Exception {
    return new ProfileParser(false).parse(Files.readString(profiles.resolve(name))).getMessage();
  }

  private static List<String> faults(Message message, StaticDef profile) throws Exception {
    return Arrays.stream(new DefaultValidator(hapi).validate(message, profile)).map(Exception::getMessage).distinct().toList();
  }

  private static void print(Map<String, Object> line) throws IOException {
    System.out.println(new ObjectMapper().writeValueAsString(line));
  }

  private static List<Object> rows(ORU_R01 message) throws HL7Exception {
    var rows = new ArrayList<Object>();
    for (var order : message.getPATIENT_RESULT().getORDER_OBSERVATIONAll()) {
      for (var observation : order.getOBSERVATIONAll()) {
        var obx = observation.getOBX();
        var time = obx.getDateTimeOfTheObservation().getValueAsDate();
        var row = new LinkedHashMap<String, Object>();
        row.put("order", Terser.get(order.getOBR(), 3, 0, 1, 1));
        row.put("parent", Terser.get(order.getOBR(), 29, 0, 2, 1));
        row.put("type", obx.getValueType().getValue());
        row.put("code", obx.getObservationIdentifier().getText().getValue());
        row.put("value", obx.getValueType().isEmpty() ? null : Terser.get(obx, 5, 0, 1, 1));
        row.put("encoded", obx.getValueType().isEmpty() ? null : obx.getObservationValue(0).encode());
        row.put("status", obx.getObservationResultStatus().getValue());
        row.put("time", time == null ? null : time.getTime());
        rows.add(row);
      }
    }
    return rows;
  }

  @Override
  public Message processMessage(Message message, Map<String, Object> metadata) throws HL7Exception {
    try {
      // The profile comes first, because reading a field that is absent creates it.
      var faults = faults(message, reporter);
      var terser = new Terser(message);
      var patient = String.valueOf(terser.get("/.PID-3-1"));
      print(Map.of("event", terser.get("/MSH-9-2"), "patient", patient, "faults", faults, "rows", rows((ORU_R01) message)));
      return message.generateACK();
    } catch (Exception failure) {
      throw new HL7Exception(failure);
    }
  }

  @Override
  public boolean canProcess(Message message) {
    return true;
  }

  /** HL7 2.6 has no ORU_R40. IHE gives it the segments of an ORU_R01. */
  private static class Structures extends CanonicalModelClassFactory {
    Structures() {
      super("2.6");
    }

    @Override
    public Class<? extends Message> getMessageClass(String name, String version, boolean explicit) throws HL7Exception {
      return super.getMessageClass(name.equals("ORU_R40") ? "ORU_R01" : name, version, explicit);
    }
  }

  /** HAPI would listen on every interface. */
  private static class Loopback extends StandardSocketFactory {
    @Override
    public ServerSocket createServerSocket() throws IOException {
      return new ServerSocket() {
        @Override
        public void bind(SocketAddress ignored, int backlog) throws IOException {
          super.bind(new InetSocketAddress("127.0.0.1", 0), backlog);
          System.out.println("listening on " + getLocalPort());
        }
      };
    }
  }

  public static void main(String[] args) throws Exception {
    profiles = Path.of(args[0]);
    reporter = profile("pcd01-ORU_R01-reporter.xml");
    hapi.setValidationContext(ValidationContextFactory.defaultValidation());
    hapi.getParserConfiguration().setUnexpectedSegmentBehaviour(UnexpectedSegmentBehaviourEnum.THROW_HL7_EXCEPTION);
    hapi.getParserConfiguration().setIdGenerator(new InMemoryIDGenerator());
    hapi.setModelClassFactory(new Structures());
    hapi.setLowerLayerProtocol(new MinLowerLayerProtocol(true));
    hapi.setSocketFactory(new Loopback());
    var server = hapi.newServer(0, false);
    server.registerApplication(new Hl7Receiver());
    server.startAndWait();
    var requests = new BufferedReader(new InputStreamReader(System.in));
    for (String request; (request = requests.readLine()) != null; ) {
      var parts = request.split(" ");
      var message = hapi.getPipeParser().parse(new String(Base64.getDecoder().decode(parts[1]), "UTF-8"));
      print(Map.of("profile", parts[0], "faults", faults(message, profile(parts[0]))));
    }
    System.exit(0);
  }
}
