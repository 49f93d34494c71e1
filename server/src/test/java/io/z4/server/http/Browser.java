package io.z4.server.http;

import static org.assertj.core.api.Assertions.assertThat;

import io.z4.server.testing.Eventually;
import io.z4.server.testing.Programs;
import io.z4.server.testing.TestPeer;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.AfterTestExecutionCallback;
import org.junit.jupiter.api.extension.BeforeEachCallback;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.openqa.selenium.By;
import org.openqa.selenium.WebDriverException;
import org.openqa.selenium.WebElement;
import org.openqa.selenium.chrome.ChromeDriver;
import org.openqa.selenium.chrome.ChromeDriverService;
import org.openqa.selenium.chrome.ChromeOptions;
import org.openqa.selenium.interactions.Actions;
import org.openqa.selenium.logging.LogEntry;

/**
 * Headless Chromium, used as a person would. Each step waits until it can be taken. Register it as
 * a static extension; it fails a test that leaves an error in the browser's console.
 */
final class Browser implements BeforeEachCallback, AfterTestExecutionCallback, AfterAllCallback {
  static final int WIDE = 1280;
  static final int NARROW = 375;

  private static final int HEIGHT = 800;

  private final List<String> expectedErrors = new ArrayList<>();
  private ChromeDriver driver;

  @Override
  public void beforeEach(ExtensionContext context) {
    if (driver == null) {
      ChromeOptions options = new ChromeOptions().setBinary(find("chromium"));
      options.addArguments(
          "--headless",
          "--disable-gpu",
          "--disable-quic",
          "--no-first-run",
          "--disable-background-networking",
          "--disable-component-update",
          "--disable-sync",
          "--disable-dev-shm-usage",
          "--no-proxy-server",
          "--hide-scrollbars",
          "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
      if (System.getProperty("user.name").equals("root")) {
        options.addArguments("--no-sandbox");
      }
      // It cannot be told of a test's own CA.
      options.setAcceptInsecureCerts(true);
      options.setCapability("goog:loggingPrefs", Map.of("browser", "WARNING"));
      driver =
          new ChromeDriver(
              new ChromeDriverService.Builder().usingDriverExecutable(find("chromedriver")).build(),
              options);
    }
    expectedErrors.clear();
    resize(WIDE);
    preferTheme("light");
  }

  private static File find(String program) {
    Programs.need(program);
    return new File(Programs.run("", "sh", "-c", "command -v \"$0\"", program).out().strip());
  }

  /** It leaves the page before the test's peers stop, which the page would log. */
  @Override
  public void afterTestExecution(ExtensionContext context) {
    if (driver != null) {
      driver.get("about:blank");
      assertThat(driver.manage().logs().get("browser").getAll())
          .as("the browser's console")
          .map(LogEntry::getMessage)
          .allMatch(message -> expectedErrors.stream().anyMatch(message::contains));
    }
  }

  @Override
  public void afterAll(ExtensionContext context) {
    if (driver != null) {
      driver.quit();
      driver = null;
    }
  }

  /** Chromium itself logs each request that fails. */
  void expectErrors(String... parts) {
    expectedErrors.addAll(List.of(parts));
  }

  void open(TestPeer peer, String page) {
    open("http://127.0.0.1:" + peer.httpPort + "/#/" + page);
  }

  void open(String url) {
    driver.get(url);
  }

  String url() {
    return driver.getCurrentUrl();
  }

  void reload() {
    driver.navigate().refresh();
  }

  void resize(int width) {
    driver.executeCdpCommand(
        "Emulation.setDeviceMetricsOverride",
        Map.of("width", width, "height", HEIGHT, "deviceScaleFactor", 1, "mobile", false));
  }

  void preferTheme(String theme) {
    driver.executeCdpCommand(
        "Emulation.setEmulatedMedia",
        Map.of("features", List.of(Map.of("name", "prefers-color-scheme", "value", theme))));
  }

  Object run(String script, Object... arguments) {
    return driver.executeScript(script, arguments);
  }

  /** Of all the elements that match, with each run of white space as one space. */
  String text(String selector) {
    Object text =
        run(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText).join(' ')",
            selector);
    return text.toString().replaceAll("\\s+", " ").strip();
  }

  void awaitText(String selector, String... parts) {
    Eventually.passes(() -> assertThat(text(selector)).as(selector).contains(parts));
  }

  /** The first enabled button or link whose text begins so; in the dialog, if one is open. */
  void click(String label) {
    use(
        By.xpath(
            "(//dialog | //body[not(.//dialog)])//*[self::a or self::button][not(@disabled)]"
                + "[starts-with(normalize-space(), '%s')]".formatted(label)),
        WebElement::click);
  }

  void clickOn(String selector) {
    use(By.cssSelector(selector), WebElement::click);
  }

  /** Submits the dialog, and waits for it to close and for what the console then says. */
  void confirm(String verb, String outcome) {
    click(verb);
    awaitText(".toast", outcome);
    awaitNoDialog();
  }

  void awaitNoDialog() {
    Eventually.passes(() -> assertThat(text("dialog")).isEmpty());
  }

  /** Puts a value into the field of that name, as if it were pasted. */
  void fill(String name, String value) {
    use(By.name(name), field -> run("arguments[0].value = arguments[1]", field, value));
  }

  /** Into whatever has the focus. */
  void type(CharSequence... keys) {
    new Actions(driver).sendKeys(keys).perform();
  }

  void typeInto(String selector, CharSequence... keys) {
    use(
        By.cssSelector(selector),
        field -> {
          field.clear();
          field.sendKeys(keys);
        });
  }

  /** Of the whole page, into {@code target/screenshots}. */
  void photograph(String name) throws IOException {
    Path folder = Files.createDirectories(Path.of("target", "screenshots"));
    Map<String, Object> page =
        Map.of(
            "x", 0,
            "y", 0,
            "width", run("return innerWidth"),
            "height", run("return document.documentElement.scrollHeight"),
            "scale", 1);
    Map<String, Object> shot =
        driver.executeCdpCommand(
            "Page.captureScreenshot", Map.of("captureBeyondViewport", true, "clip", page));
    Files.write(
        folder.resolve(name + ".png"), Base64.getDecoder().decode((String) shot.get("data")));
  }

  private void use(By locator, Consumer<WebElement> step) {
    Eventually.passes(
        () -> {
          try {
            step.accept(driver.findElement(locator));
          } catch (WebDriverException notYet) {
            throw new AssertionError(locator + " in: " + text("body"), notYet);
          }
        });
  }
}
