package example;

import com.google.protobuf.ByteString;
import io.z4.protocol.PushTaskRequest;
import io.z4.protocol.client.Z4Client;

/** Pushes emails. The arguments are the peers, and how many. */
public class Produce {
  public static void main(String[] args) {
    try (Z4Client z4 = Z4Client.connect(args[0])) {
      for (int user = 1; user <= Integer.parseInt(args[1]); user++) {
        PushTaskRequest task =
            PushTaskRequest.newBuilder()
                .setQueue("emails")
                .setPayload(ByteString.copyFromUtf8("user" + user + "@example.com"))
                // With a key, the client can push again after a failover, and makes one task.
                .setDedupKey("welcome-" + user)
                .build();
        System.out.println("pushed " + z4.push(task));
      }
    }
  }
}
