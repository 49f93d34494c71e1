package io.z4.server.simulation;

import io.vertx.core.AsyncResult;
import io.vertx.core.Completable;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.z4.core.history.Event.Call;
import io.z4.core.history.Event.Fate;
import io.z4.core.raft.cluster.Member;
import io.z4.core.simulation.SimPeer;
import io.z4.server.error.ServiceException;
import io.z4.server.leader.Leadership;
import io.z4.server.routing.Caller;
import io.z4.server.routing.PeerHealth;
import io.z4.server.routing.Router;
import java.util.List;
import java.util.function.BiConsumer;

/** Carries calls from clients to any peer, through its router, and from there on to the leader. */
final class Calls {
  /** What a call does on the leader. */
  interface Rule<T> {
    Future<T> run(SimServer server, Leadership leadership);
  }

  private record Request<T>(Router.Policy policy, Rule<T> rule, boolean forwarded) {}

  static final Router.Policy READ = new Router.Policy(true, false);

  private final World world;

  /** How many calls have no answer yet, the forwarded ones included. */
  private int open;

  Calls(World world) {
    this.world = world;
  }

  int open() {
    return open;
  }

  /** Calls a random peer. {@code ended} is given a null result unless the call was confirmed. */
  <T> void call(Router.Policy policy, Rule<T> rule, BiConsumer<Call, T> ended) {
    long start = world.nowMillis();
    send(choosePeer(), new Request<>(policy, rule, false))
        .onComplete(
            answer ->
                ended.accept(new Call(start, world.nowMillis(), fate(answer)), answer.result()));
  }

  /** Clients mostly call a healthy peer, as they would through a load balancer. */
  private SimPeer choosePeer() {
    List<SimPeer> healthy =
        world.servers().stream()
            .filter(server -> new PeerHealth(server.lifecycle).isHealthy())
            .map(server -> server.peer)
            .toList();
    return world.oneOf(healthy.isEmpty() || world.oneIn(10) ? world.cluster.peers : healthy);
  }

  private Fate fate(AsyncResult<?> answer) {
    if (answer.succeeded()) {
      return Fate.CONFIRMED;
    }
    ServiceException failure = (ServiceException) answer.cause();
    if (failure.code() == ServiceException.Code.INTERNAL) {
      world.violate("a call failed with an internal error, which LOG=ERROR shows");
    }
    return failure.maybeStored() && !world.is(Sabotage.UNKNOWN_AS_REJECTED)
        ? Fate.UNKNOWN
        : Fate.REJECTED;
  }

  private <T> Future<T> send(SimPeer to, Request<T> request) {
    open++;
    Promise<T> answer = Promise.promise();
    Wire wire = new Wire(world);
    Completable<T> reply =
        (result, failure) ->
            wire.send(
                () -> {
                  open--;
                  answer.complete(result, failure);
                });
    wire.send(
        () -> {
          if (to.server() instanceof SimServer server) {
            serve(server, request, reply);
          } else {
            reply.fail(ServiceException.rejected(to + " cannot be reached"));
          }
        });
    return answer.future();
  }

  /** A second answer from the leader's code throws, as it completes a promise again. */
  private <T> void serve(SimServer server, Request<T> request, Completable<T> reply) {
    Runnable lost = () -> reply.fail(ServiceException.outcomeUnknown("the connection is lost"));
    server.connections.add(lost);
    server.loop.execute(
        () ->
            server
                .router
                .route(
                    new Caller(null, request.forwarded, this, false, () -> false),
                    request.policy,
                    leadership -> request.rule.run(server, leadership),
                    leader -> forward(server, leader, request))
                .onComplete(
                    (result, failure) -> {
                      server.connections.remove(lost);
                      if (!(world.is(Sabotage.LOST_ANSWERS) && world.oneIn(100))) {
                        reply.complete(result, failure);
                      }
                    }));
  }

  private <T> Future<T> forward(SimServer from, Member leader, Request<T> request) {
    SimPeer to =
        world.cluster.peers.stream().filter(peer -> peer.id.equals(leader.id())).findAny().get();
    Promise<T> answer = Promise.promise();
    send(to, new Request<>(request.policy, request.rule, true))
        .onComplete((result, failure) -> from.loop.execute(() -> answer.complete(result, failure)));
    return answer.future();
  }
}
