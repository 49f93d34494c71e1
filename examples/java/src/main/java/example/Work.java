package example;

import io.z4.protocol.Task;
import io.z4.protocol.client.Z4Client;

/** Sends emails, eight at a time, until it is stopped. The argument is the peers. */
public class Work {
  public static void main(String[] args) {
    Z4Client z4 = Z4Client.connect(args[0]);
    Runtime.getRuntime().addShutdownHook(new Thread(z4::close));
    z4.worker("emails", 8, Work::send).join();
  }

  static void send(Task task) {
    System.out.println("sent " + task.getId() + " to " + task.getPayload().toStringUtf8());
  }
}
