import ca.uhn.fhir.context.FhirContext;
import ca.uhn.fhir.context.FhirVersionEnum;
import ca.uhn.fhir.context.support.DefaultProfileValidationSupport;
import ca.uhn.fhir.rest.api.EncodingEnum;
import ca.uhn.fhir.validation.FhirValidator;
import ca.uhn.fhir.validation.SingleValidationMessage;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.hl7.fhir.common.hapi.validation.support.CommonCodeSystemsTerminologyService;
import org.hl7.fhir.common.hapi.validation.support.InMemoryTerminologyServerValidationSupport;
import org.hl7.fhir.common.hapi.validation.support.PrePopulatedValidationSupport;
import org.hl7.fhir.common.hapi.validation.support.SnapshotGeneratingValidationSupport;
import org.hl7.fhir.common.hapi.validation.support.ValidationSupportChain;
import org.hl7.fhir.common.hapi.validation.validator.FhirInstanceValidator;

/**
 * {@code Validate DSTU3|R4|R5 RESOURCES REPORT [DEFINITIONS...]} validates every file in the folder RESOURCES, offline,
 * and writes the messages to the file REPORT as JSON. Snapshots are derived for the profiles in DEFINITIONS.
 */
public class Validate {
  public static void main(String[] arguments) throws IOException {
    FhirContext context = FhirContext.forVersion(FhirVersionEnum.valueOf(arguments[0]));
    PrePopulatedValidationSupport definitions = new PrePopulatedValidationSupport(context);
    for (String folder : List.of(arguments).subList(3, arguments.length)) {
      for (Path file : filesIn(folder)) {
        String text = Files.readString(file).replace("\uFEFF", "");
        definitions.addResource(EncodingEnum.detectEncoding(text).newParser(context).parseResource(text));
      }
    }
    FhirInstanceValidator instances = new FhirInstanceValidator(new ValidationSupportChain(
        definitions,
        new DefaultProfileValidationSupport(context),
        new CommonCodeSystemsTerminologyService(context),
        new InMemoryTerminologyServerValidationSupport(context),
        new SnapshotGeneratingValidationSupport(context)));
    instances.setErrorForUnknownProfiles(true);
    instances.setAnyExtensionsAllowed(false);
    FhirValidator validator = context.newValidator().registerValidatorModule(instances);

    Map<String, List<Map<String, String>>> report = new TreeMap<>();
    for (Path file : filesIn(arguments[1])) {
      List<Map<String, String>> messages = new ArrayList<>();
      for (SingleValidationMessage message : validator.validateWithResult(Files.readString(file)).getMessages()) {
        messages.add(Map.of(
            "severity", message.getSeverity().getCode(),
            "location", String.valueOf(message.getLocationString()),
            "message", message.getMessage()));
      }
      report.put(file.getFileName().toString(), messages);
    }
    new ObjectMapper().writeValue(Path.of(arguments[2]).toFile(), report);
    // HAPI's caches leave threads running.
    System.exit(0);
  }

  private static List<Path> filesIn(String folder) throws IOException {
    try (Stream<Path> files = Files.list(Path.of(folder))) {
      return files.sorted().toList();
    }
  }
}
