package io.z4.server.cli.process;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.HashMap;
import java.util.Map;
import java.util.function.IntConsumer;

/**
 * Takes SIGHUP, SIGINT and SIGTERM from the JVM until it is closed. A shutdown hook would hear only
 * the first signal, and could not choose the exit status. {@code sun.misc.Signal} is reached by
 * reflection, because javac's warning about it cannot be suppressed.
 */
public final class StopSignals implements AutoCloseable {
  private static final Map<String, Integer> NUMBERS = Map.of("HUP", 1, "INT", 2, "TERM", 15);

  private final Method handle;

  /** The handler that each signal had before. */
  private final Map<Object, Object> replaced = new HashMap<>();

  /** {@code listener} gets the number of each signal, on a thread of its own. */
  public StopSignals(IntConsumer listener) {
    try {
      Class<?> signalType = Class.forName("sun.misc.Signal");
      Class<?> handlerType = Class.forName("sun.misc.SignalHandler");
      handle = signalType.getMethod("handle", signalType, handlerType);
      MethodHandle accept =
          MethodHandles.publicLookup()
              .findVirtual(
                  IntConsumer.class, "accept", MethodType.methodType(void.class, int.class));
      for (Map.Entry<String, Integer> each : NUMBERS.entrySet()) {
        MethodHandle bound = MethodHandles.insertArguments(accept, 0, listener, each.getValue());
        Object handler =
            MethodHandleProxies.asInterfaceInstance(
                handlerType, MethodHandles.dropArguments(bound, 0, signalType));
        try {
          Object signal = signalType.getConstructor(String.class).newInstance(each.getKey());
          replaced.put(signal, handle.invoke(null, signal, handler));
        } catch (InvocationTargetException unavailable) {
          // This system has no such signal, or -Xrs leaves it to the system.
        }
      }
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException("this Java lacks the module jdk.unsupported", e);
    }
  }

  @Override
  public void close() {
    try {
      for (Map.Entry<Object, Object> each : replaced.entrySet()) {
        handle.invoke(null, each.getKey(), each.getValue());
      }
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException(e);
    }
  }
}
