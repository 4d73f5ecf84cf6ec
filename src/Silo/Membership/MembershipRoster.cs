using Topics.Silo.Stores;

namespace Topics.Silo.Membership;

internal sealed class MembershipRoster(ILocalSiloDetails silo, IClusterMembershipService membership) : IRoster
{
    public string Self { get; } = silo.SiloAddress.ToParsableString();

    public long Version => membership.CurrentSnapshot.Version.Value;

    public string[] Living
    {
        get
        {
            var snapshot = membership.CurrentSnapshot;
            var status = snapshot.GetSiloStatus(silo.SiloAddress);
            if (status is not (SiloStatus.Active or SiloStatus.ShuttingDown or SiloStatus.Stopping))
            {
                return [];
            }

            var living = snapshot.Members.Values.Where(member => member.Status != SiloStatus.Dead);
            return [.. living.Select(member => member.SiloAddress.ToParsableString())];
        }
    }
}
