package io.z4.server.cli.commands;

import io.z4.protocol.AdminGrpcClient;
import io.z4.protocol.ListTenantsRequest;
import io.z4.protocol.Tenant;
import io.z4.protocol.TenantList;
import io.z4.protocol.UpdateTenantRequest;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    name = "tenant",
    description = "Show or change the tenants of the queue -q.",
    subcommands = {
      TenantCommands.ListAll.class,
      TenantCommands.Configure.class,
      TenantCommands.Pause.class,
      TenantCommands.Resume.class,
      TenantCommands.Reset.class
    })
public final class TenantCommands {
  private static Listing listing(Subcommand command) {
    return new Listing(
        command.flags(),
        "TENANT",
        "READY",
        "DELIVERABLE",
        "SCHEDULED",
        "LEASED",
        "DEAD",
        "BLOCKED",
        "WEIGHT",
        "PAUSED",
        "MAX LEASED",
        "RATE");
  }

  private static void addRow(Listing listing, Tenant tenant) {
    listing.add(
        tenant,
        tenant.getTenant().isEmpty() ? "(none)" : tenant.getTenant(),
        tenant.getReady(),
        tenant.getDeliverable(),
        tenant.getScheduled(),
        tenant.getLeased(),
        tenant.getDead(),
        tenant.getBlocked(),
        tenant.getWeight(),
        tenant.getPaused() ? "yes" : "no",
        tenant.hasMaxLeased() ? tenant.getMaxLeased() : "-",
        tenant.hasRatePerSecond() ? tenant.getRatePerSecond() : "-");
  }

  @Command(name = "list", description = "List those that have tasks or overrides.")
  static final class ListAll extends Subcommand {
    @Override
    protected void run(Connections peers) {
      Listing listing = listing(this);
      ListTenantsRequest.Builder request = ListTenantsRequest.newBuilder().setQueue(queueName());
      int listed = 0;
      do {
        TenantList page = peers.call(AdminGrpcClient.ListTenants, request.build());
        page.getTenantsList().forEach(tenant -> addRow(listing, tenant));
        listed += page.getTenantsCount();
        request.setPageToken(page.getNextPageToken());
      } while (listing.endPage(request.getPageToken()));
      if (listed == 0) {
        warnIfMissing(peers, queueName());
      }
    }
  }

  /** A command that changes one tenant, and shows it. */
  abstract static class TenantSubcommand extends Subcommand {
    @Parameters(paramLabel = "TENANT", description = "The tenant; '' means the tasks without one.")
    String name = "";

    abstract UpdateTenantRequest.Builder changes();

    @Override
    protected final void run(Connections peers) {
      UpdateTenantRequest request = changes().setQueue(queueName()).setTenant(name).build();
      Listing listing = listing(this);
      addRow(listing, peers.call(AdminGrpcClient.UpdateTenant, request));
      listing.endPage("");
    }
  }

  @Command(name = "set", description = "Override the queue's settings. 0 switches a limit off.")
  static final class Configure extends TenantSubcommand {
    private final UpdateTenantRequest.Builder changes = UpdateTenantRequest.newBuilder();

    @Option(names = "--weight", paramLabel = "N", description = "Its share of the turns.")
    void weight(int weight) {
      changes.setWeight(weight);
    }

    @Option(names = "--max-leased", paramLabel = "N", description = "Its tasks leased at once.")
    void maxLeased(long tasks) {
      changes.setMaxLeased(tasks);
    }

    @Option(names = "--rate", paramLabel = "N", description = "Its deliveries a second.")
    void rate(double perSecond) {
      changes.setRatePerSecond(perSecond);
    }

    @Override
    UpdateTenantRequest.Builder changes() {
      if (changes.getAllFields().isEmpty()) {
        throw usageError("tenant set needs a setting");
      }
      return changes;
    }
  }

  @Command(name = "pause", description = "Deliver none of its tasks, and go on taking pushes.")
  static final class Pause extends TenantSubcommand {
    @Override
    UpdateTenantRequest.Builder changes() {
      return UpdateTenantRequest.newBuilder().setPaused(true);
    }
  }

  @Command(name = "resume", description = "Deliver its tasks again.")
  static final class Resume extends TenantSubcommand {
    @Override
    UpdateTenantRequest.Builder changes() {
      return UpdateTenantRequest.newBuilder().setPaused(false);
    }
  }

  @Command(name = "reset", description = "Drop its overrides, and its pause.")
  static final class Reset extends TenantSubcommand {
    @Override
    UpdateTenantRequest.Builder changes() {
      return UpdateTenantRequest.newBuilder().setReset(true);
    }
  }
}
